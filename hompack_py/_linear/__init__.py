"""Linear algebra behind one interface. Sparse stays sparse, and no caller need know it."""
