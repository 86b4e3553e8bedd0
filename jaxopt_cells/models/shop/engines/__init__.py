"""The searches of a shop. Each works on its `ShopData`, and says which of the primitives it supports."""
