permit (principal, action == Action::"read", resource)
when { principal in [Role::"viewer", Role::"editor", Role::"admin"] };

permit (principal in Role::"admin", action == Action::"delete", resource);

permit (principal, action in [Action::"edit", Action::"export"], resource)
when { principal in [Role::"editor", Role::"admin"] && resource.owner == principal };

forbid (principal, action in [Action::"edit", Action::"export", Action::"delete"], resource)
when { resource.locked };
