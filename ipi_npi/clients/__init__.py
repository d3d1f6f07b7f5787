"""The programs that serve forces over i-PI's socket."""
