"""What keeps each numerical library to one thread, so that the workers get the cores."""

# threadpoolctl cannot reach Apple's Accelerate, which reads the last of these when it is loaded.
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
