"""A TCP proxy on loopback that loses replies and cuts connections on demand."""

import contextlib
import socket
import struct
import threading


class Proxy:
    def __init__(self, port):
        self.point_at(port)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self._sockets = set()
        self._trap = None
        self.dropped = 0

    def drop_next_reply(self, marker=b"", then=None):
        """Let the next request that holds `marker` through; when its reply comes, call `then` and cut the line."""
        self._trap = (marker, then)

    def point_at(self, port):
        """Send new connections to another server. The old ones stay, as when a name is given a new address."""
        self._target = ("127.0.0.1", port)

    def cut(self, reset=False):
        """End every connection: in good order, or with a reset as a firewall does."""
        for connection in list(self._sockets):
            with contextlib.suppress(OSError):
                if reset:
                    connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
                connection.shutdown(socket.SHUT_RD if reset else socket.SHUT_RDWR)

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                threading.Thread(target=self._serve, args=(self._listener.accept()[0],), daemon=True).start()

    def _serve(self, client):
        with client, contextlib.suppress(OSError), socket.create_connection(self._target) as server:
            for connection in (client, server):
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._sockets |= {client, server}
            sprung = []
            replies = threading.Thread(target=self._replies, args=(server, client, sprung), daemon=True)
            replies.start()
            with contextlib.suppress(OSError):
                while data := client.recv(1 << 16):
                    if (trap := self._trap) and trap[0] in data:
                        self._trap = None
                        sprung.append(trap[1])
                    server.sendall(data)
            _shut(server, socket.SHUT_RD)
            replies.join()
            self._sockets -= {client, server}

    def _replies(self, server, client, sprung):
        with contextlib.suppress(OSError):
            while data := server.recv(1 << 16):
                if sprung:
                    self.dropped += 1
                    if sprung[0]:
                        sprung[0]()
                    break
                client.sendall(data)
        _shut(client, socket.SHUT_RD)

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        _shut(self._listener)
        self._listener.close()
        self.cut()


def _shut(connection, how=socket.SHUT_RDWR):
    """SHUT_RD only wakes the connection's reader, which then closes it."""
    with contextlib.suppress(OSError):
        connection.shutdown(how)
