"""The search for the settings that best trade slowdown against honest exclusion."""
