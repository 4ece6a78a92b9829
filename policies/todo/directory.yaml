# Subject id → user. Put your own here.
data:
  users:
    u1: {email: u1@example.com, roles: [admin]}
    u2: {email: u2@example.com, roles: [evil_genius]}
    u3: {email: u3@example.com, roles: [editor]}
    u4: {email: u4@example.com, roles: [viewer]}
