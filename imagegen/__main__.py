"""The entry point of `imagegen` and of `python -m imagegen`."""

import gc
import io
import sys


def main() -> None:
    # Start-up makes many objects and no garbage, so frequent collections only slow it.
    gc.set_threshold(200_000)
    from imagegen.cli import app

    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a console's code page may be small
    try:
        app(prog_name="imagegen")
    finally:
        gc.freeze()  # likewise at exit


if __name__ == "__main__":
    main()
