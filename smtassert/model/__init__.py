"""What a schema declares: roles and their actions, sessions, boards and goals. No behaviour."""
