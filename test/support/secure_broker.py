"""What a Mosquitto needs to ask for TLS, a client certificate and a password."""

import shutil
import subprocess

from support.vda5050_fleet import need, need_mosquitto

USER, PASSWORD = "floor-master", "sésame: 1234 #"


def run(*command):
    subprocess.run([str(word) for word in command], check=True, capture_output=True)


def certificate(folder, name):
    """Make a self-signed certificate for loopback. Return its file and its key's."""
    need(shutil.which("openssl"), "OpenSSL is missing: apt install openssl")
    path, key = folder / f"{name}.pem", folder / f"{name}.key"
    run(
        *("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256"),
        *("-nodes", "-days", 1, "-subj", f"/CN={name}", "-addext", "subjectAltName=IP:127.0.0.1"),
        *("-out", path, "-keyout", key),
    )
    return path, key


def secure_settings(folder):
    """Return the broker's configuration lines, and the parameters of a client that it lets in."""
    need_mosquitto()
    (server, server_key), (client, client_key) = (certificate(folder, n) for n in ("mq", "bridge"))
    passwords, credentials = folder / "passwords", folder / "credentials"
    run("mosquitto_passwd", "-c", "-b", passwords, USER, PASSWORD)
    credentials.write_text(f"{USER}\n{PASSWORD}\n", encoding="utf-8")
    lines = [
        *(f"certfile {server}", f"keyfile {server_key}", f"cafile {client}"),
        *("require_certificate true", "allow_anonymous false", f"password_file {passwords}"),
    ]
    files = {"ca_file": server, "certificate_file": client, "key_file": client_key}
    files["credentials_file"] = credentials
    return lines, {"tls": True, **{name: str(path) for name, path in files.items()}}
