"""The containers' health check: python -m ... PORT PATH. It imports little, as it runs often."""

import sys
from http.client import HTTPConnection

if __name__ == "__main__":
    port, path = sys.argv[1:]
    connection = HTTPConnection("127.0.0.1", int(port), timeout=5)
    try:
        connection.request("GET", path)
        response = connection.getresponse()
    except OSError as error:
        sys.exit(str(error))
    sys.exit(0 if response.status == 200 else response.read().decode())
