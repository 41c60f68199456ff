# @package _global_
precision: standard
