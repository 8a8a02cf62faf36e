"""Prints when each magnitude arrives from scmaster. Run it with SeisComP's environment."""

import sys
import time

from seiscomp import client, datamodel

datamodel.PublicObject.SetRegistrationEnabled(False)
connection = client.Connection()
connection.setSource(sys.argv[1])
connection.connect("", "LISTENER_GROUP")
connection.subscribe("MAGNITUDE")
while connection.isConnected():
    message, now = datamodel.NotifierMessage.Cast(connection.recv()), time.time()
    # The last message of an update counts, so every message's origin is printed.
    for notifier in message or ():
        print(now, datamodel.Notifier.Cast(notifier).parentID().split("/")[0], flush=True)
        break
