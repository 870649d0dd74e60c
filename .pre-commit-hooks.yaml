- id: parquet-seal-audit
  name: parquet-seal audit
  description: Refuse a commit that holds a value of an encrypted column, a master key, or a file that breaks the policy.
  entry: parquet-seal audit . --only
  # The installed command, which has the user's keys and sign-ins at hand.
  language: system
  require_serial: true
