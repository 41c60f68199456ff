# @package _global_
pilots: orthogonal
