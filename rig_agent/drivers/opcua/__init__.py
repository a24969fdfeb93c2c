"""Machines with an OPC UA server. A profile and an address can be read without the extra `opcua`."""
