import { requirePolicy } from '../require-policy.js';

export function check(folder: string): void {
  console.log(`${folder} is valid: revision ${requirePolicy(folder).revision}`);
}
