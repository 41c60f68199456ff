# @package _global_
# Where the networks come from: deployment=xl_mimo, cell_free, three_slope, or a YAML file of your own with a _target_.
defaults:
  - /deployment: xl_mimo
