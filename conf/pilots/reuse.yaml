# @package _global_
pilots: reuse
