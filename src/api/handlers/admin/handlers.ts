import type { AdminServiceDefinition } from '../../../generated/tollgate/v1/admin.js';
import type { Admin } from '../../../service/admin/admin.js';
import type { Handlers } from '../../method.js';

export type AdminHandlers = Handlers<AdminServiceDefinition, Admin>;
