# @package _global_
study:
  module: probe_study
  title: A study for tests

drops: 6
size: [50, 200]
scale: 1.0
fault: none  # or error, or crash
notes_path: null
