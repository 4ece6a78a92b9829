fixtures:
  - &of-u3 {kind: todo, id: t1, attrs: {ownerID: u3@example.com}}
  - &of-u4 {kind: todo, id: t2, attrs: {ownerID: u4@example.com}}

tests:
  - name: everyone in the directory reads, and editors change their own
    steps:
      - decide: {principal: {id: u4}, action: can_read_todos}
        expect: {allowed: true}
      - decide: {principal: {id: u9}, action: can_read_user}
        expect: {reason: capability_missing}
      - decide: {principal: {id: u4}, action: can_update_todo, resource: *of-u4}
        expect: {reason: capability_missing}
      - decide: {principal: {id: u3}, action: can_create_todo}
        expect: {allowed: true}
      - decide: {principal: {id: u3}, action: can_update_todo, resource: *of-u3}
        expect: {allowed: true}
      - decide: {principal: {id: u3}, action: can_delete_todo, resource: *of-u4}
        expect: {reason: no_rule_allows}

  - name: an admin deletes any, and an evil genius updates any
    steps:
      - decide: {principal: {id: u1}, action: can_delete_todo, resource: *of-u3}
        expect: {allowed: true}
      - decide: {principal: {id: u1}, action: can_update_todo, resource: *of-u3}
        expect: {reason: no_rule_allows}
      - decide: {principal: {id: u2}, action: can_update_todo, resource: *of-u3}
        expect: {allowed: true}
      - decide: {principal: {id: u2}, action: can_delete_todo, resource: *of-u3}
        expect: {reason: no_rule_allows}
