"""Max-min search over pilots, serving subarrays and powers. docs/joint.md describes it."""
