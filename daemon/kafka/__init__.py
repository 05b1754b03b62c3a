"""The only code that imports a Kafka client.

The rest of the daemon sees `interfaces`, `messages` and `errors`, and gets its clients from `clients`. Each library has
a folder that implements the interfaces. The other files are built on them.
"""
