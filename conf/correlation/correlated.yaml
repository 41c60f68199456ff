# @package _global_
correlation: correlated
