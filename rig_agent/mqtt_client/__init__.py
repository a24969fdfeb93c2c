"""The MQTT client that the publisher, the drivers and the relay share: addresses, logins and connections."""
