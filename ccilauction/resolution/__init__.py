"""What follows a round: sale, calls, allocation, tear-up, settlement, appropriation and recovery."""
