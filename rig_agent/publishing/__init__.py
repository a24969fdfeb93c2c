"""The present state of a lab as messages: what MQTT, the page and the webhook all tell."""
