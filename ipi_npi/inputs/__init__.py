"""XML and structures in, a checked plan out; templates and builders."""
