"""Pure JAX: arrays in, arrays out. Not a public interface; import `jaxopt_cells`."""
