# @package _global_
correlation: uncorrelated
