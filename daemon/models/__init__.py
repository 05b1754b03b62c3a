"""How models travel through Kafka, and which of them is served."""
