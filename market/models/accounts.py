"""Who is who. These outlive any one workspace."""

from django.conf import settings
from django.db import models

from market.clock import wall_now
from market.models.workspace import Workspace


class Participant(models.Model):
    code = models.SlugField(unique=True)
    name = models.CharField(max_length=200)

    def __str__(self) -> str:
        return self.name


class Role(models.TextChoices):
    OPERATOR = "operator"
    STAFF = "staff", "Market staff"
    TRAINER = "trainer"
    PARTICIPANT = "participant"
    VIEWER = "viewer"


class Account(models.Model):
    """A user's place in the market. A user without one sees nothing of it."""

    user = models.OneToOneField(settings.AUTH_USER_MODEL, models.CASCADE, related_name="account")
    role = models.CharField(max_length=20, choices=Role)
    participant = models.ForeignKey(Participant, models.PROTECT, null=True, blank=True)

    # Not stored. The workspace in which it is being used, on which its rights depend; None counts as live.
    acting_in: Workspace | None = None

    class Meta:
        constraints = [
            models.CheckConstraint(
                name="participant_iff_role",
                condition=models.Q(role=Role.PARTICIPANT, participant__isnull=False)
                | (~models.Q(role=Role.PARTICIPANT) & models.Q(participant__isnull=True)),
                violation_error_message="Choose a participant for the participant role, and for no other.",
            )
        ]

    def __str__(self) -> str:
        return self.user.get_username()


class SignInLink(models.Model):
    """Only the hash of a link's secret is kept."""

    account = models.ForeignKey(Account, models.CASCADE)
    digest = models.CharField(max_length=64, unique=True)
    expires_at = models.DateTimeField()

    def __str__(self) -> str:
        return f"link for {self.account}"


class Token(models.Model):
    """It lets a program use the API as its account, within its scopes. Only the hash of its secret is kept."""

    account = models.ForeignKey(Account, models.CASCADE)
    digest = models.CharField(max_length=64, unique=True)
    scopes = models.JSONField()
    # On the wall.
    issued_at = models.DateTimeField()
    expires_at = models.DateTimeField(null=True)
    revoked_at = models.DateTimeField(null=True)
    revoked_by = models.CharField(max_length=150, blank=True)

    def __str__(self) -> str:
        return f"token {self.pk} of {self.account}"

    @property
    def state(self) -> str:
        if self.revoked_at:
            return "revoked"
        if self.expires_at and self.expires_at <= wall_now():
            return "expired"
        return "valid" if self.account.user.is_active else "suspended"
