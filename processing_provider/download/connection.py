"""QGIS's network settings, as plain data."""

from __future__ import annotations

from urllib.parse import quote

from qgis.core import QgsApplication, QgsNetworkAccessManager, QgsSettings

from ...algorithms.download.settings import Connection
from ...algorithms.errors import InputError
from ..text import tr


def qgis_connection() -> Connection:
    settings = QgsSettings()
    direct = settings.value("proxy/noProxyUrls") or []
    # QGIS sends these to the system's proxy, which is usually none.
    excluded = str(settings.value("proxy/proxyExcludedUrls") or "").split("|")
    prefixes = [*([direct] if isinstance(direct, str) else direct), *excluded]
    certificates = bytes(QgsApplication.authManager().trustedCaCertsPemText())
    return Connection(
        proxy=_proxy(settings),
        direct=tuple(prefix.strip() for prefix in prefixes if prefix.strip()),
        certificates=certificates.decode("ascii", "ignore"),
        timeout=QgsNetworkAccessManager.timeout() / 1000 or Connection.timeout,
    )


def _proxy(settings: QgsSettings) -> str:
    """Empty where the system's proxy applies."""
    kind, host, port, user, password = (
        str(settings.value(f"proxy/proxy{name}") or "")
        for name in ("Type", "Host", "Port", "User", "Password")
    )
    if not settings.value("proxy/proxyEnabled", False, bool) or kind == "DefaultProxy" or not host:
        return ""
    if kind in ("Socks5Proxy", "FtpCachingProxy"):
        raise InputError(
            tr(
                "Silvascope can use an HTTP proxy, but QGIS is set to {kind}. Change the proxy "
                "type in Settings > Options > Network.",
                kind=kind,
            )
        )
    if settings.value("proxy/authcfg"):
        stored = QgsNetworkAccessManager.instance().fallbackProxy()
        user, password = stored.user(), stored.password()
    account = f"{quote(user, safe='')}:{quote(password, safe='')}@" if user else ""
    return f"http://{account}{host.rpartition('://')[2].strip('/ ')}:{port or 80}"
