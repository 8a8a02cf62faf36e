"""Prints when magnitudes and their parts arrive from scmaster, and of which origin."""

import sys
import time

from seiscomp import client, datamodel


class Subscriber(client.Application):
    def __init__(self):
        super().__init__(len(sys.argv), sys.argv)
        self.setDatabaseEnabled(False, False)
        self.setMessagingUsername("")
        self.addMessagingSubscription("MAGNITUDE")

    def handleMessage(self, message):
        for notifier in datamodel.NotifierMessage.Cast(message) or ():
            origin_id = datamodel.Notifier.Cast(notifier).parentID().split("/")[0]
            print(time.time(), origin_id, flush=True)
            break


sys.exit(Subscriber()())
