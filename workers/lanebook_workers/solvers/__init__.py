"""The two planners: arrays in, arrays out.

`problems` and `check` need only NumPy. `profit` and `cost` bring in the compiler, so this
package does not import them until asked.
"""

__all__ = ["warm_up"]


def warm_up() -> None:
    """Compiles every solver, or loads it from the cache. Starts no thread, so a fork may follow."""
    from lanebook_workers.solvers._warm_up import run_every_kernel

    run_every_kernel()
