"""The image's health check: exits with 0 while the bot is connected to Discord."""

import http.client
import os
import sys

connection = http.client.HTTPConnection("127.0.0.1", int(os.environ["SABI_METRICS_PORT"]), timeout=5)
try:
    connection.request("GET", "/health")
    answer = connection.getresponse()
except OSError as error:
    sys.exit(f"Sabi does not answer: {error}")
print(answer.read().decode().strip())
sys.exit(answer.status != http.client.OK)
