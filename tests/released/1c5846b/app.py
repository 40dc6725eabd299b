"""The WSGI entry: `gunicorn app:server`, or `python app.py` on a laptop."""

if __name__ == "__main__":
    from patchdash.cli import main

    raise SystemExit(main())

from patchdash.web.server import create_app

server = create_app()[0].server
