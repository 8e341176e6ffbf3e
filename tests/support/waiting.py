import time


def wait_until(condition, timeout_s=20):
    """Return the first true value of `condition()`. The limit only ends a hang: it is no speed check."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)
    return value
