"""The back end for scalar loops: a jaxpr becomes one LLVM function, for a CPU or for an NVIDIA GPU.

`host.compiled` runs such a function from Python, and `mapped.each_member` runs it inside JAX.
"""
