"""Turn a problem and the state of its shop into the arrays that the kernels work on."""
