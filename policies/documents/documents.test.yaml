fixtures:
  - &read {principal: {id: "7", roles: [member], attrs: {team: red}}, tenant: t, action: documents.read, context: {ip: 192.0.2.9}}
  - &rows
    - {id: own, tenant: t, attrs: {owner: 7, visibility: private, locked: false}}
    - {id: own-locked, tenant: t, attrs: {owner: 7, visibility: private, locked: true}}
    - {id: own-lock-unknown, tenant: t, attrs: {owner: 7, visibility: private, locked: null}}
    - {id: own-secret, tenant: t, attrs: {owner: 7, visibility: private, locked: false, tags: [plans, secret]}}
    - {id: own-expired, tenant: t, attrs: {owner: 7, visibility: private, locked: false, expires: "2025-12-31T00:00:00Z"}}
    - {id: own-elsewhere, tenant: u, attrs: {owner: 7, visibility: private, locked: false}}
    - {id: private, tenant: t, attrs: {owner: 8, visibility: private, team: red, locked: false}}
    - {id: red-team, tenant: t, attrs: {owner: 8, visibility: team, team: red, locked: false}}
    - {id: no-team, tenant: t, attrs: {owner: 8, visibility: team, team: null, locked: false}}
    - {id: published, tenant: u, attrs: {owner: 8, visibility: public, expires: "2026-02-01T00:00:00Z"}}

tests:
  - name: a number is an id
    steps:
      - decide: {<<: *read, resource: {tenant: t, attrs: {owner: 7, visibility: private}}}
        expect: {allowed: true}

  - name: two nulls are not one team
    steps:
      - decide: {<<: *read, resource: {attrs: {owner: 8, visibility: team, team: red}}}
        expect: {allowed: true}
      - decide: {<<: *read, principal: {id: "7", roles: [member], attrs: {team: null}}, resource: {attrs: {owner: 8, visibility: team, team: null}}}
        expect: {allowed: false, reason: rule_error}

  - name: a declared time is a timestamp, and null is none
    steps:
      - decide: {<<: *read, resource: {attrs: {owner: 7, expires: "2026-01-01T00:59:59.999999+01:00"}}}
        expect: {allowed: false, reason: rule_denied, rule: expired}
      - decide: {<<: *read, resource: {attrs: {owner: 7, expires: null}}}
        expect: {allowed: true}

  - name: a value of the wrong type lets nobody in
    steps:
      - decide: {<<: *read, resource: {attrs: {owner: 7, expires: soon}}}
        expect: {allowed: false, reason: rule_error, rule: expired}
      - decide: {<<: *read, context: {ip: 198.51.100.1}, resource: {attrs: {owner: 7, tags: secret}}}
        expect: {allowed: false, reason: rule_error}

  - name: an address range
    steps:
      - decide: {<<: *read, resource: {attrs: {owner: 7, tags: [secret]}}}
        expect: {allowed: true}
      - decide: {<<: *read, context: {ip: 198.51.100.1}, resource: {attrs: {owner: 7, tags: [secret]}}}
        expect: {allowed: false, rule: secrets-stay-in-the-office}

  - name: a filter says all, none or some
    steps:
      - filter: *read
        expect: {matches: some}
      - filter: {<<: *read, principal: {id: "9", platform_roles: [auditor]}}
        expect: {matches: all}
      - filter: {<<: *read, principal: {}}
        expect: {matches: none, reason: unauthenticated}
      - filter: {<<: *read, principal: {id: "7"}, action: documents.edit}
        expect: {matches: some}

  - name: a list has own, team and published documents until they expire
    steps:
      - filter: *read
        rows: *rows
        expect: {ids: [own, own-locked, own-lock-unknown, own-secret, red-team, published]}
      - at: 2026-02-01T00:00:00Z
        filter: *read
        rows: *rows
        expect: {ids: [own, own-locked, own-lock-unknown, own-secret, red-team]}

  - name: a list leaves out secrets away from the office, and team documents for someone without a team
    steps:
      - filter: {<<: *read, principal: {id: "7", roles: [member]}, context: {ip: 198.51.100.1}}
        rows: *rows
        expect: {ids: [own, own-locked, own-lock-unknown, published]}

  - name: only authors edit, and only what is known to be unlocked
    steps:
      - filter: {<<: *read, action: documents.edit}
        rows: *rows
        expect: {ids: [own, own-secret, own-expired]}
      - filter: {<<: *read, principal: {}, action: documents.edit}
        rows: *rows
        expect: {ids: []}
