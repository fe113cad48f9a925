"""Goals for any number of sessions: a proof with a certificate, or an attack at some size."""
