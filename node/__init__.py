"""One honest validator as an asyncio process: it carries out what `consensus` decides."""
