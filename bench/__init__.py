"""The side-by-side benchmark. `docs/performance.md` has its method and its figures."""
