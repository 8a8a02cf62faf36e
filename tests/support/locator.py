"""Sends an SCML file's objects as a picker and a locator do: each origin whole, in one message.

Run it with SeisComP's environment: locator.py SERVER FILE [FRACTION OF A SECOND]
"""

import sys
import time

from seiscomp import client, datamodel, io

archive = io.XMLArchive()
archive.open(sys.argv[2])
parameters = datamodel.EventParameters.Cast(archive.readObject())
connection = client.Connection()
connection.setSource(sys.argv[1])
connection.connect("", "LOCATION")
datamodel.Notifier.Enable()
if sys.argv[3:]:
    time.sleep((float(sys.argv[3]) - time.time()) % 1)
for kind, group in (("pick", "PICK"), ("amplitude", "AMPLITUDE"), ("origin", "LOCATION")):
    for at in range(getattr(parameters, f"{kind}Count")()):
        getattr(parameters, kind)(at).accept(datamodel.NotifierCreator(datamodel.OP_ADD))
        assert connection.send(group, datamodel.Notifier.GetMessage())
connection.syncOutbox()
connection.disconnect()
