"""A TCP relay on loopback, with which a test cuts one client off its server."""

import select
import socket
import threading
from contextlib import suppress


class Relay:
    """Passes the connections to its `port` on to `target_port`, except while `is_cut`."""

    def __init__(self, target_port):
        self.is_cut = False
        self._target = ("127.0.0.1", target_port)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self._peers = {}
        self._is_closed = False
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *exception):
        self._is_closed = True
        self._thread.join()
        for each in [self._listener, *self._peers]:
            each.close()

    def _run(self):
        while not self._is_closed:
            for ready in select.select([self._listener, *self._peers], [], [], 0.02)[0]:
                if ready is self._listener:
                    self._accept()
                elif ready in self._peers:
                    self._forward(ready)
            while self.is_cut and self._peers:
                self._drop(next(iter(self._peers)))

    def _accept(self):
        client, server = self._listener.accept()[0], socket.create_connection(self._target)
        self._peers.update({client: server, server: client})
        for each in (client, server):
            each.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _forward(self, source):
        with suppress(OSError):
            if not self.is_cut and (data := source.recv(2**16)):
                self._peers[source].sendall(data)
                return
        self._drop(source)

    def _drop(self, end):
        other = self._peers.pop(end)
        del self._peers[other]
        end.close()
        other.close()
