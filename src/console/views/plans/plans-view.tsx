import './plans.css';
import { useSession } from '../../data/session.js';
import { useRoute } from '../../ui/route.js';
import { GlobalPlans } from './global-plans.js';
import { OwnerSearch } from './owner-search.js';
import { TenantPlans } from './tenant-plans.js';

export function PlansView() {
  const { caller } = useSession();
  const { params } = useRoute();
  if (params.find) return <OwnerSearch />;
  const owner = params.owner || caller.tenant;
  return owner ? <TenantPlans key={owner} owner={owner} /> : <GlobalPlans />;
}
