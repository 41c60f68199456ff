# @package _global_
precision: smoke
