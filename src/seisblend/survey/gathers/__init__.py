"""A receiver's continuous record and its blending, from either delivery."""
