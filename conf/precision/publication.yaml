# @package _global_
precision: publication
