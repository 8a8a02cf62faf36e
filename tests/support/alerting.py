"""Prints the id of each preferred magnitude that scevent announces, as alerting would see them."""

import sys

from seiscomp import client, datamodel


class Alerting(client.Application):
    def __init__(self):
        super().__init__(1, ["alerting"])
        self.setDatabaseEnabled(False, False)
        self.setAutoApplyNotifierEnabled(False)
        self.addMessagingSubscription("EVENT")

    def run(self):
        print("subscribed", flush=True)
        return super().run()

    def addObject(self, parent_id, thing):
        if event := datamodel.Event.Cast(thing):
            print(event.preferredMagnitudeID(), flush=True)

    updateObject = addObject


sys.exit(Alerting()())
